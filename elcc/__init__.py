"""Capacity accreditation by Effective Load Carrying Capability."""

__version__ = "0.1.0"
__all__ = ["__version__"]
