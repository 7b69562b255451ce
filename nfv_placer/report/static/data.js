// Indexes the page's content for the views.

const byName = (items) => new Map(items.map((item) => [item.name, item]));

function indexContent(content) {
  const admitted = content.services.filter((service) => service.admitted);
  const vnfs = admitted.flatMap((service) => service.vnfs);
  for (const service of admitted) {
    service.total = sum(Object.values(service.cost));
    for (const part of [...service.vnfs, ...service.links, ...service.chains])
      part.service = service;
  }
  const sharedVnfs = grouped(vnfs, (vnf) => vnf.instance);
  for (const instance of content.instances)
    Object.assign(instance, { shared: true, vnfs: sharedVnfs.get(instance.name) ?? [] });
  // Everything that uses capacity: the VNFs' servers and the shared instances.
  const servers = [
    ...vnfs.flatMap((vnf) =>
      vnf.servers.map(([host, size, hostSize]) => ({
        name: vnf.name,
        site: vnf.site,
        host,
        size,
        hostSize,
        vnfs: [vnf],
      })),
    ),
    ...content.instances,
  ];
  return {
    ...content,
    admitted,
    refused: content.services.filter((service) => !service.admitted),
    vnfs,
    routed: admitted.flatMap((service) => service.links),
    serviceNamed: byName(content.services),
    placeNamed: byName(content.places),
    vnfsAt: grouped(vnfs, (vnf) => vnf.site),
    serversAt: grouped(servers, (server) => server.site),
  };
}

// A service's endpoints: the ends of its links that are not VNFs.
function endpointsOf(service) {
  const vnfs = byName(service.vnfs),
    found = new Map();
  for (const link of service.links) {
    for (const [name, place] of [
      [link.from, link.route[0]],
      [link.to, link.route.at(-1)],
    ]) {
      if (!vnfs.has(name)) found.set(name, { name, place });
    }
  }
  return [...found.values()];
}
