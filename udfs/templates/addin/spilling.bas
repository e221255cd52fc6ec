' In Excel, the calling formula's cells if it cannot spill, or else Nothing. Excel 2019 and earlier have no HasSpill.
' Where Excel does spill, one cell counts as able to: to mistake that would stop every table from spilling.
Private Function LmmFixedCells() As Object
    Const NO_SUCH_PROPERTY = 438
    Dim own As Object
    On Error GoTo failed
    If TypeName(Application.Caller) <> "Range" Then Exit Function
    Set own = Application.Caller
    If own.HasSpill Then Exit Function
    If own.Count > 1 And own.HasArray Then Set LmmFixedCells = own
    Exit Function
failed:
    If Err.Number = NO_SUCH_PROPERTY Then Set LmmFixedCells = own
End Function
