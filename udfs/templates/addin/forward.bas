' lmm-xl forwarding module. It computes nothing: each call goes to the lmm_xl add-in in Excel, or to the
' lmm_xl_bridge script in LibreOffice Calc, so a saved workbook follows whichever version is installed.
' There is no Option Explicit because ThisComponent exists only in Calc.

Private Const LMM_PROTOCOL = 1
Private Const LMM_ADDIN = "lmm_xl.xlam"
Private Const LMM_SCRIPT = "vnd.sun.star.script:lmm_xl_bridge.py$dispatch?language=Python&location=user"

' verb is "call" for a worksheet function and "press" for a button.
Private Function LmmSend(verb, target, given)
    Dim host As Object
    Dim i As Long
    On Error GoTo absent
    If IsObject(ThisComponent) Then
        Set host = ThisComponent.getScriptProvider().getScript(LMM_SCRIPT)
        On Error GoTo failed
        For i = LBound(given) To UBound(given)
            ' A missing argument is an error value. Asking that of a range would read all its cells.
            If Not IsObject(given(i)) Then
                If IsError(given(i)) Then given(i) = Empty
            End If
        Next i
        LmmSend = LmmGrid(host.invoke(Array(LMM_PROTOCOL, verb, target, given, ThisComponent), Array(), Array()))
    Else
        Set host = Application.Workbooks(LMM_ADDIN)
        On Error GoTo failed
        LmmSend = Application.Run("'" & LMM_ADDIN & "'!LmmDispatch", LMM_PROTOCOL, verb, target, given, ThisWorkbook)
    End If
    Exit Function
absent:
    LmmSend = "#LMM: lmm-xl is not installed for this program. Run 'lmm-xl install', then restart the program."
    ' Calc's own Python does not start if another one comes first on the PATH.
    If IsObject(ThisComponent) Then LmmSend = LmmSend & " Start Calc outside any other Python environment."
    Exit Function
failed:
    LmmSend = Left("#LMM: lmm-xl did not answer. Run 'lmm-xl doctor'. " & Err.Description, 255)
End Function

' Calc hands over an array of rows, but a formula needs a two-dimensional array.
Private Function LmmGrid(answer)
    Dim grid() As Variant
    Dim one As Variant
    Dim r As Long, c As Long
    If Not IsArray(answer) Then
        LmmGrid = answer
        Exit Function
    End If
    ReDim grid(0 To UBound(answer), 0 To UBound(answer(0)))
    For r = 0 To UBound(answer)
        one = answer(r)
        For c = 0 To UBound(one)
            grid(r, c) = one(c)
        Next c
    Next r
    LmmGrid = grid
End Function

' A formula that cannot spill shows #N/A in the rest of its range, and cuts a long result off in silence.
' This fills the rest with empty text, and owns up to a cut. Errors in the result stay. What can spill is unchanged.
' Excel's charts skip #N/A but plot text as 0, so there the rest of a `charted` table stays #N/A.
Public Function LmmPad(result, height, across, Optional charted)
    LmmHoldEvents
    Dim grid() As Variant
    Dim shown As Variant, filler As Variant
    Dim r As Long, c As Long, down As Long, wide As Long, top As Long, first As Long
    Dim isCalc As Boolean
    On Error Resume Next
    isCalc = IsObject(ThisComponent)
    On Error GoTo 0
    filler = ""
    If isCalc Then
        shown = result
    ElseIf LmmFixedCells() Is Nothing Then
        LmmPad = result
        Exit Function
    Else
        shown = LmmTwoWay(result)
        If Not IsMissing(charted) Then filler = CVErr(2042)
    End If
    ReDim grid(0 To height - 1, 0 To across - 1)
    For r = 0 To height - 1
        For c = 0 To across - 1
            grid(r, c) = filler
        Next c
    Next r
    If IsArray(shown) Then
        top = LBound(shown, 1)
        first = LBound(shown, 2)
        down = UBound(shown, 1) - top + 1
        wide = UBound(shown, 2) - first + 1
        For r = 0 To IIf(down < height, down, height) - 1
            For c = 0 To IIf(wide < across, wide, across) - 1
                grid(r, c) = shown(top + r, first + c)
            Next c
        Next r
        If down > height Or wide > across Then
            grid(IIf(down < height, down, height - 1), 0) = "#LMM: the result is cut off. It has " & down & _
                " rows and " & wide & " columns. Enlarge this formula's range, and the two numbers that end it."
        End If
    Else
        grid(0, 0) = shown
    End If
    LmmPad = grid
End Function

' Excel hands over a table of one row with one dimension.
Private Function LmmTwoWay(result)
    Dim grid() As Variant
    Dim flat As Variant
    Dim c As Long
    flat = result
    LmmTwoWay = flat
    If Not IsArray(flat) Then Exit Function
    On Error Resume Next
    c = UBound(flat, 2)
    If Err.Number = 0 Then Exit Function
    On Error GoTo 0
    ReDim grid(0 To 0, LBound(flat) To UBound(flat))
    For c = LBound(flat) To UBound(flat)
        grid(0, c) = flat(c)
    Next c
    LmmTwoWay = grid
End Function

' Calc's Basic handles events as it runs, and one that reads a half-calculated result leaves a wrong cell behind.
' This stops that until the cell's call ends, and must come first in it: the first event is some 16 steps in.
' Calc ignores #If, and Excel has no such statement.
Private Sub LmmHoldEvents()
#If False Then
    EnableReschedule False
#End If
End Sub

Private Sub LmmButton(action)
    Dim note As String
    note = LmmSend("press", action, Array())
    If Len(note) > 0 Then MsgBox note, vbExclamation, "lmm-xl"
End Sub
