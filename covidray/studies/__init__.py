"""One module for each `study=`: config in, result out."""
