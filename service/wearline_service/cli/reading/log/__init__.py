"""Steps that turn a plant's table into the plain log: a unit, an age, readings and an outcome."""
