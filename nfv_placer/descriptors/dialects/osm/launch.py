def osm_launch(service, package):
    return None
