// The map's viewport, and the keys and gestures that move it.

const MAP_MARGIN = [80, 32];

const camera = {
  centre: null,
  scale: 1,
  width: 0,
  height: 0,

  toScreen([x, y]) {
    return [
      (x - this.centre[0]) * this.scale + this.width / 2,
      (y - this.centre[1]) * this.scale + this.height / 2,
    ];
  },

  toWorld(x, y) {
    return [
      (x - this.width / 2) / this.scale + this.centre[0],
      (y - this.height / 2) / this.scale + this.centre[1],
    ];
  },

  fit(points) {
    const spans = [0, 1]
      .map((axis) => points.map((point) => point[axis]))
      .map((all) => (all.length ? [minOf(all), maxOf(all)] : [0, 0]));
    const scales = spans.map(
      ([low, high], axis) =>
        Math.max(50, [this.width, this.height][axis] - 2 * MAP_MARGIN[axis]) / (high - low),
    );
    this.centre = spans.map(([low, high]) => (low + high) / 2);
    if (minOf(scales) < Infinity) this.scale = minOf(scales);
  },

  pan(dx, dy) {
    this.centre = this.toWorld(this.width / 2 + dx, this.height / 2 + dy);
  },

  // Zooms around the screen point x, y.
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    this.centre = this.toWorld(x, y);
    this.scale = Math.max(0.5, Math.min(1e5, this.scale * factor));
    this.pan(this.width / 2 - x, this.height / 2 - y);
  },

  bindControls(canvas, redraw) {
    const keys = {
      ArrowLeft: () => this.pan(-60, 0),
      ArrowRight: () => this.pan(60, 0),
      ArrowUp: () => this.pan(0, -60),
      ArrowDown: () => this.pan(0, 60),
      "+": () => this.zoom(1.5),
      "=": () => this.zoom(1.5),
      "-": () => this.zoom(1 / 1.5),
    };
    canvas.onkeydown = (event) => {
      if (!(event.key in keys) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
      redraw();
    };
    canvas.onpointermove = (event) => {
      if (event.buttons !== 1) return;
      this.pan(-event.movementX, -event.movementY);
      redraw();
    };
    // The wheel alone scrolls the page. With Ctrl it zooms, and browsers report a pinch that way.
    canvas.onwheel = (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      const { left, top } = canvas.getBoundingClientRect();
      this.zoom(Math.exp(-event.deltaY / 300), event.clientX - left, event.clientY - top);
      redraw();
    };
  },
};
