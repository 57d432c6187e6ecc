"""How a search for light paths is forecast, cut into shares and carried out."""
