"""How a search for low-weight paths is forecast, cut into shares and carried out."""
