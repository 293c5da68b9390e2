"""The accreditation methods, one module each."""
