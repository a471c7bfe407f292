"""Trading energy and reserves, gate by gate. Each kind of trade is one file."""
