// Shows the embedded content, or polls the server for it.

const VIEWS = [
  drawMap,
  drawGraph,
  drawSummary,
  drawServices,
  drawRefusals,
  drawCost,
  drawLatency,
  drawInstances,
  drawSites,
];

function show(content) {
  const data = indexContent(content);
  find("#page").hidden = false;
  keepingFocus(() => {
    selection.views = VIEWS.map((draw) => draw(data));
    selection.restore(data);
  });
  window.onhashchange = () => selection.restore(data);
  window.onresize = () => selection.show();
  document.onkeydown = (event) => {
    if (event.key === "Escape") selection.set();
  };
}

function pollServer({ route, refresh_seconds: seconds }) {
  const form = find("#sign-in"),
    field = form.querySelector("input"),
    failure = find("#failure");
  let token = null,
    shown = null;
  const showFailure = (words) => (refill(failure, words).hidden = !words);
  const askForToken = () => {
    showFailure(token !== null && "The server does not accept that token.");
    find("#page").hidden = true;
    form.hidden = false;
    shown = null;
    field.focus();
  };
  const poll = async () => {
    try {
      const response = await fetch(route, {
        headers: token === null ? {} : { Authorization: `Bearer ${token}` },
        cache: "no-store",
      });
      if (response.status === 401) return askForToken();
      if (!response.ok) throw new Error(`the server answered ${response.status}`);
      const text = await response.text();
      if (text !== shown) show(JSON.parse(text));
      shown = text;
      showFailure(false);
    } catch (error) {
      showFailure(
        `The ledger could not be read (${error.message}). What is shown may be out of date; trying again.`,
      );
    }
    return setTimeout(poll, 1000 * seconds);
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    token = field.value.trim();
    field.value = "";
    // An HTTP header cannot carry other characters, so every request would fail.
    if (/[^ -~]/.test(token)) return askForToken();
    form.hidden = true;
    return poll();
  };
  poll();
}

const source = JSON.parse(find("#source").textContent);
if (source.content) show(source.content);
else pollServer(source);
