"""Tables in any form that a user may have saved them, as rows of cells."""
