# The module gpudec._links.
