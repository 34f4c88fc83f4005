"""Tables in any form that a user may have saved them, as rows of cells. `formats.open_file` is the way in."""
