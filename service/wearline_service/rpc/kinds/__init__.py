"""One module for each kind of model, joining it to the RPCs."""
