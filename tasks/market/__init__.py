"""The steps of the surface and the auction."""
