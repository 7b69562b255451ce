def read(library, *, flavour, level):
    return None
