"""The rules that methodologies are made of: fields, screens, scores, selections, weightings and caps."""
