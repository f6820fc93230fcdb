"""Calls on many groups at once, such as all the types of component in a plant."""
