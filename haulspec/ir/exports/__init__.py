"""A plan as CSV, xlsx or GeoJSON. The writers are in this layer because `Plan.save` calls them."""
