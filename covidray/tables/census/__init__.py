"""Census tables as they are published: counts by band, districts and contact matrices."""
