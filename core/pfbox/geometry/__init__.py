"""The geometry that plots need, as arrays. Nothing here feeds a reported probability."""
