"""Turns an area's rows into events and steps the engine through them, on all cores."""
