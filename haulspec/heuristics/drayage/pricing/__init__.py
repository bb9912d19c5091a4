"""The labelling algorithm that finds routes of low reduced cost."""
