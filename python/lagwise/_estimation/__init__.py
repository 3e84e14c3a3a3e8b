"""Estimation: the method interface, the methods, and the plain record that they give."""
