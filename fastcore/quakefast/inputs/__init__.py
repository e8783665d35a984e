"""What users write besides the settings: stations, reference catalogues and reviews."""
