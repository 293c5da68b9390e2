"""Study settings, presets and the demo study."""
