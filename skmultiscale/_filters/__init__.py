"""The engine, first part: windows, their weights, and banks that apply them."""
