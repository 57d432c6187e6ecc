# The module gpudec._soft.
