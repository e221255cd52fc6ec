"""The Excel add-in, and the VBA that the workbooks hold."""
