"""From stored runs to statistics, figures and reports. Nothing here runs a method."""
