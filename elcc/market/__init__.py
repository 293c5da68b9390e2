"""The capacity auction on the ELCC surface."""
