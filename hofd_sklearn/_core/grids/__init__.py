"""From rows to grids: merged rows, the scale of each input, nodes and binning."""
