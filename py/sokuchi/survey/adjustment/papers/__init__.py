"""An adjustment's tables, drawing and documents."""
