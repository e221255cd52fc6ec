' The lmm-xl add-in. 'lmm-xl install' builds it for one Python environment; run that again after an upgrade.
' This module only moves cells. Every decision is made in Python, in lmm_xl_udfs.hosts.excel.
' It reaches Python through the DLL of xlwings (Zoomer Analytics, BSD 3-Clause), which is installed with lmm-xl.
Option Explicit

#If Win64 Then
Private Const LMM_DLL As String = "xlwings64-{xlwings}.dll"
Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings64-{xlwings}.dll" (ByRef Result As Variant, Optional ByVal Config As String = "", Optional ByVal mode As Long = 1) As Long
#Else
Private Const LMM_DLL As String = "xlwings32-{xlwings}.dll"
Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings32-{xlwings}.dll" (ByRef Result As Variant, Optional ByVal Config As String = "", Optional ByVal mode As Long = 1) As Long
#End If
Private Declare PtrSafe Function LoadLibrary Lib "KERNEL32" Alias "LoadLibraryA" (ByVal lpLibFileName As String) As LongPtr
Private Declare PtrSafe Sub Sleep Lib "KERNEL32" (ByVal milliseconds As Long)
Private Declare PtrSafe Function FindWindow Lib "USER32" Alias "FindWindowA" (ByVal className As String, ByVal title As LongPtr) As LongPtr
Private Declare PtrSafe Function GetActiveWindow Lib "USER32" () As LongPtr

Private Const LMM_MODULE As String = "lmm_xl_udfs.hosts.excel"
Private Const LMM_LARGE As Double = 10000    ' cells; a smaller range keeps its shape, which a result may have to match
Private Const LMM_HUGE As Double = 5000000   ' cells; more would exhaust Excel's memory
Private Const LMM_REFUSAL As Long = 1001     ' the number of an error whose text is fit to show
Private Const LMM_ESCAPE As Long = 18        ' the error that Esc raises under xlErrorHandler
Private Const LMM_BUSY As Long = 50290       ' the error with which Excel refuses while a cell is being edited
Private Const LMM_STOPS As Long = 3          ' how often Python may stop before it is no longer restarted unasked
Private Const LMM_START As Long = 1, LMM_END As Long = -1   ' the DLL's modes
Private Const LMM_KEPT As String = "Nothing was written, so the last result stays."
Private Const LMM_OTHER_EPOCH As String = "{epoch}"

Private lastMessage As String
Private escaped As Boolean
Private outage As String   ' why Python is not to be started, or empty
Private stops As Long
Private generation As Long   ' ends the command. The DLL gives each command its own class id
Private undescribed As Long

' What a workbook's forwarding module calls. Old workbooks depend on these arguments.
Public Function LmmDispatch(ByVal protocol As Variant, ByVal verb As Variant, ByVal target As Variant, ByVal given As Variant, ByVal book As Variant) As Variant
    If protocol = 1 And verb = "call" Then
        LmmDispatch = LmmCall(target, given, book)
    ElseIf protocol = 1 And verb = "press" Then
        LmmDispatch = LmmPress(target)
    Else
        LmmDispatch = "#LMM: this workbook needs a newer lmm-xl. Upgrade it, then run 'lmm-xl install'."
    End If
End Function

' What the latest button said, for a caller with no screen.
Public Function LmmLastMessage() As String
    LmmLastMessage = lastMessage
End Function

' ---- The Python server ----

' xlwings' DLL starts it on first use and keeps it. A failed start is remembered, or each formula would wait for its own.
Private Function XLPy() As Object
    Dim server As Variant
    If Len(outage) = 0 Then
        If LoadLibrary(LmmDllFolder() & LMM_DLL) = 0 Then
            outage = LmmNoStart("Cannot load " & LmmDllFolder() & LMM_DLL)
        ElseIf XLPyDLLActivateAuto(server, LmmCommand() & " " & generation, LMM_START) <> 0 Then
            outage = LmmNoStart(CStr(server))
        End If
    End If
    If Len(outage) > 0 Then Err.Raise LMM_REFUSAL, , outage
    Set XLPy = server
End Function

' The DLL's text may have Windows' reason, such as "Access is denied", and ends with the whole command.
Private Function LmmNoStart(ByVal cause As String) As String
    If InStr(cause, "Command:") > 0 Then cause = Left$(cause, InStr(cause, "Command:") - 1)
    cause = Trim$(Replace(Replace(cause, vbCr, ""), vbLf, " "))
    LmmNoStart = "Python does not start. Run 'python run.py install' in lmm-xl's folder, then press Restart Python on the LMM tab. " & _
        "If that fails, run 'lmm-xl doctor'. " & cause
End Function

Private Sub LmmEndPython()
    Dim unused As Variant
    If LoadLibrary(LmmDllFolder() & LMM_DLL) <> 0 Then XLPyDLLActivateAuto unused, LmmCommand() & " " & generation, LMM_END
    generation = generation + 1   ' COM may still route the old id to the Python that is ending
End Sub

' The text for an error. If it is COM's word that Python has gone, the next call starts another.
Private Function LmmFailure(ByVal code As Long, ByVal cause As String) As String
    Select Case code
        Case LMM_REFUSAL
        Case LMM_ESCAPE
            cause = "cancelled."
        Case 462, &H800706BA, &H800706BE, &H800706BF, &H80010007, &H80010012, &H80010108
            LmmEndPython
            stops = stops + 1
            If stops >= LMM_STOPS Then outage = "Python keeps stopping. Press Restart Python on the LMM tab. If it stops again, run 'lmm-xl doctor'."
            cause = "Python stopped. Press Restart Python on the LMM tab. If it stops again, run 'lmm-xl doctor'."
        Case Else
            cause = "the bridge to Excel failed. Run 'lmm-xl doctor'. " & cause
    End Select
    LmmFailure = Left$("#LMM: " & cause, 255)
End Function

Public Sub LmmRestart()
    Dim answer As Variant
    LmmEndPython
    outage = ""
    stops = 0
    answer = LmmCall("LMM_HELP", Array(), Nothing)
    If Not IsArray(answer) Then
        MsgBox answer, vbExclamation, "lmm-xl"
    ElseIf Not ActiveWorkbook Is Nothing Then
        Application.CalculateFull   ' a cell keeps its message until it is calculated
    End If
End Sub

Private Sub LmmCheckEpoch(ByVal book As Object)
    If book Is Nothing Then Exit Sub
    If book.Date1904 Then Err.Raise LMM_REFUSAL, , LMM_OTHER_EPOCH
End Sub

' ---- Worksheet functions ----

Private Function LmmCaller() As Object
    If TypeName(Application.Caller) = "Range" Then Set LmmCaller = Application.Caller.Worksheet.Parent
End Function

' Each argument goes as an array of its areas, or as Empty if it is left out.
Private Function LmmCall(ByVal target As String, ByVal given As Variant, ByVal book As Object) As Variant
    Dim packed() As Variant
    Dim own As Object
    Dim i As Long
    On Error GoTo failed
    If Len(outage) > 0 Then Err.Raise LMM_REFUSAL, , outage   ' before any range is read
    LmmCheckEpoch book
    LmmCheckWizard given
    ReDim packed(0 To UBound(given) - LBound(given) + 1)   ' one spare, so that it is never empty
    For i = LBound(given) To UBound(given)
        If IsObject(given(i)) Then
            packed(i - LBound(given)) = LmmAreas(given(i))
        ElseIf Not IsMissing(given(i)) Then
            packed(i - LBound(given)) = Array(given(i))
        End If
    Next i
    Set own = LmmFixedCells()
    If own Is Nothing Then
        LmmCall = LmmWithErrors(XLPy().CallUDF(LMM_MODULE, target, packed))
    Else
        LmmCall = LmmWithErrors(XLPy().CallUDF(LMM_MODULE, "in_cells", Array(own.Address(False, False), LmmFormula(own), target, packed)))
    End If
    Exit Function
failed:
    If Err.Number = LMM_ESCAPE Then   ' meant for the button during whose run this cell is calculated
        escaped = True
        Resume
    End If
    LmmCall = LmmFailure(Err.Number, Err.Description)
End Function

' Empty if a protected sheet hides it.
Private Function LmmFormula(ByVal own As Range) As String
    On Error Resume Next
    LmmFormula = own.Cells(1, 1).Formula
End Function

' The Function Wizard calls at every key. A call on single values is quick, and gets its preview.
Private Sub LmmCheckWizard(ByVal given As Variant)
    Dim i As Long
    Dim several As Boolean
    For i = LBound(given) To UBound(given)
        If IsObject(given(i)) Then
            If given(i).CountLarge > 1 Then several = True
        ElseIf IsArray(given(i)) Then
            several = True
        End If
    Next i
    If Not several Then Exit Sub
    If LmmInWizard() Then Err.Raise LMM_REFUSAL, , "not calculated in the Function Wizard. Press OK. If a cell shows this, press Ctrl+Alt+F9."
End Sub

' Neither sign is enough. Replace has the wizard's class of window, and Excel also greys its commands as a workbook opens.
Private Function LmmInWizard() As Boolean
    If GetActiveWindow() = 0 Or GetActiveWindow() <> FindWindow("bosa_sdm_XL9", 0) Then Exit Function
    On Error Resume Next
    LmmInWizard = Not Application.CommandBars("Standard").Controls(1).Enabled
End Function

' For each area: its sheet, its address, and its values in an array of one.
Private Function LmmAreas(ByVal source As Range) As Variant
    Dim parts() As Variant
    Dim i As Long
    ReDim parts(0 To source.Areas.Count - 1)
    For i = 0 To UBound(parts)
        parts(i) = Array(source.Worksheet.Name, source.Areas(i + 1).Address(False, False), Array(LmmValues(source.Areas(i + 1))))
    Next i
    LmmAreas = parts
End Function

' Value2 keeps every digit of a currency cell. A large range is cut one row and one column past the last in use.
Private Function LmmValues(ByVal area As Range) As Variant
    Dim used As Range
    Dim tall As Long, wide As Long
    LmmCheckEpoch area.Worksheet.Parent
    If area.CountLarge > LMM_LARGE Then
        Set used = LmmUsed(area.Worksheet)
        tall = LmmWithin(used.Rows.Count + 2 - area.Row, area.Rows.Count)
        wide = LmmWithin(used.Columns.Count + 2 - area.Column, area.Columns.Count)
        Set area = area.Resize(tall, wide)
    End If
    If area.CountLarge > LMM_HUGE Then Err.Raise LMM_REFUSAL, , "the range is too large. Give one that holds just the input."
    LmmValues = area.Value2
End Function

Private Function LmmWithin(ByVal wanted As Long, ByVal most As Long) As Long
    LmmWithin = wanted
    If wanted > most Then LmmWithin = most
    If wanted < 1 Then LmmWithin = 1
End Function

' From A1 to the last cell in use.
Private Function LmmUsed(ByVal page As Worksheet) As Range
    Dim used As Range
    Set used = page.UsedRange
    Set LmmUsed = page.Range("A1").Resize(used.Row + used.Rows.Count - 1, used.Column + used.Columns.Count - 1)
End Function

' Python cannot send an error value, so it sends the error's text. A result of one row has one dimension.
Private Function LmmWithErrors(ByVal answer As Variant) As Variant
    Dim r As Long, c As Long, last As Long
    If Not IsArray(answer) Then
        LmmWithErrors = LmmCell(answer)
        Exit Function
    End If
    last = -1
    On Error Resume Next
    last = UBound(answer, 2)
    On Error GoTo 0
    For r = LBound(answer, 1) To UBound(answer, 1)
        If last < 0 Then
            answer(r) = LmmCell(answer(r))
        Else
            For c = LBound(answer, 2) To last
                answer(r, c) = LmmCell(answer(r, c))
            Next c
        End If
    Next r
    LmmWithErrors = answer
End Function

Private Function LmmCell(ByVal content As Variant) As Variant
    LmmCell = content
    If VarType(content) <> vbString Then Exit Function
    Select Case content
        Case "#N/A": LmmCell = CVErr(xlErrNA)
        Case "#VALUE!": LmmCell = CVErr(xlErrValue)
        Case "#REF!": LmmCell = CVErr(xlErrRef)
        Case "#DIV/0!": LmmCell = CVErr(xlErrDiv0)
        Case "#NUM!": LmmCell = CVErr(xlErrNum)
        Case "#NAME?": LmmCell = CVErr(xlErrName)
        Case "#NULL!": LmmCell = CVErr(xlErrNull)
    End Select
End Function

' ---- Buttons ----

' Gives the text to show, which is empty if all went as expected or if Excel is hidden.
Private Function LmmPress(ByVal action As String) As String
    Dim book As Workbook
    Dim origin As Worksheet
    Dim inputs As Variant
    Dim writing As Boolean
    Dim named As String, prefixes As String, ticket As String, place As String
    Dim cancelKey As Long
    cancelKey = Application.EnableCancelKey
    On Error GoTo failed
    Application.EnableCancelKey = xlDisabled   ' Esc counts only in LmmWait, so it cannot leave half a result
    If TypeName(ActiveSheet) <> "Worksheet" Then Err.Raise LMM_REFUSAL, , "go to the sheet that holds the input, then press again."
    Set book = ActiveWorkbook
    Set origin = ActiveSheet
    outage = ""   ' a press is worth another try
    Application.StatusBar = "lmm-xl is working..."
    named = LmmAsk("input_sheets", Array(action))
    If Len(named) > 0 Then inputs = LmmNamedInputs(book, named) Else inputs = LmmInputs(ActiveSheet)
    prefixes = LmmAsk("results_sheet", Array(action))
    ticket = LmmAsk("start", Array(action, inputs))
    place = LmmPlace()
    escaped = False
    Do Until LmmDelivered(ticket, book, origin, prefixes, place, writing)
        LmmPause
    Loop
done:
    On Error Resume Next
    If Len(ticket) > 0 Then LmmAsk "cancel", Array(ticket)   ' Python holds the run until now
    Application.StatusBar = False
    If Application.Visible Then LmmPress = lastMessage
    Application.EnableCancelKey = cancelKey
    Exit Function
failed:
    lastMessage = LmmFailure(Err.Number, Err.Description)
    If Len(ticket) > 0 And Not writing Then lastMessage = lastMessage & " " & LMM_KEPT
    Resume done
End Function

' Waits for the result and writes it. False means that Excel refused for now, as a cell is being edited.
Private Function LmmDelivered(ByVal ticket As String, ByVal book As Workbook, ByVal origin As Worksheet, ByVal prefixes As String, ByVal place As String, ByRef writing As Boolean) As Boolean
    Dim plan As Variant
    Dim head As Long
    Dim stayed As Boolean
    On Error GoTo failed
    LmmWait ticket, book
    ' No event is processed from here on, so the sheets are written as they were read.
    plan = LmmAsk("finish", Array(ticket, LmmSnapshots(book, prefixes)))
    writing = True
    stayed = (place = LmmPlace())   ' a user who has moved on would type into the result
    Do While head < UBound(plan, 1)
        LmmWrite book, plan, head, stayed
        head = head + 1 + CLng(plan(head, 6))
    Loop
    If plan(0, 8) = 0 Then origin.Calculate   ' its formulas show the result, and calculation may be manual
    lastMessage = plan(0, 1)
    LmmDelivered = True
    Exit Function
failed:
    If Err.Number <> LMM_BUSY Then Err.Raise Err.Number, , Err.Description
    writing = False
End Function

Private Sub LmmPause()
    On Error Resume Next
    Application.EnableCancelKey = xlErrorHandler
    On Error GoTo 0
    Sleep 50
    DoEvents
End Sub

' The active cell; empty on a chart sheet.
Private Function LmmPlace() As String
    On Error Resume Next
    LmmPlace = ActiveWorkbook.Name & "!" & ActiveSheet.Name & "!" & ActiveCell.Address
End Function

' One step of a button. Python's refusal becomes an error.
Private Function LmmAsk(ByVal verb As String, ByVal given As Variant) As Variant
    Dim answer As Variant
    answer = XLPy().CallUDF(LMM_MODULE, verb, given)
    If Not IsArray(answer) Then
        If Left$(answer, 6) = "#LMM: " Then Err.Raise LMM_REFUSAL, , Mid$(answer, 7)
    End If
    LmmAsk = answer
End Function

' Until the run has a result, show its progress and let Excel handle events. Each poll waits a moment in Python.
Private Sub LmmWait(ByVal ticket As String, ByVal book As Workbook)
    Dim status As String, cause As String
    Dim code As Long
    On Error GoTo failed
    Do
        Application.EnableCancelKey = xlErrorHandler   ' each time, as a macro run by an event may change it
        status = LmmAsk("poll", Array(ticket))
        If Len(status) = 0 Then Exit Do
        LmmShow status
        DoEvents
        LmmCheckOpen book
    Loop Until escaped
    Application.EnableCancelKey = xlDisabled
    If escaped Then Err.Raise LMM_ESCAPE
    Exit Sub
failed:
    code = Err.Number
    cause = Err.Description
    Application.EnableCancelKey = xlDisabled
    Err.Raise code, , cause
End Sub

' Excel may refuse while a cell is being edited, which is no reason to lose the run.
Private Sub LmmShow(ByVal status As String)
    On Error GoTo failed
    Application.StatusBar = status
    Exit Sub
failed:
    If Err.Number = LMM_ESCAPE Then escaped = True
End Sub

' Any member of a closed workbook raises an error.
Private Sub LmmCheckOpen(ByVal book As Workbook)
    On Error GoTo closed
    If Len(book.Name) > 0 Then Exit Sub
closed:
    If Err.Number = LMM_ESCAPE Or Err.Number = LMM_BUSY Then Err.Raise Err.Number
    Err.Raise LMM_REFUSAL, , "the workbook was closed."
End Sub

Private Sub LmmButton(ByVal action As String)
    Dim note As String
    note = LmmPress(action)
    If Len(note) > 0 Then MsgBox note, vbExclamation, "lmm-xl"
End Sub

' For each area of the input: its sheet, its address (empty for a whole sheet) and its values.
Private Function LmmInputs(ByVal page As Worksheet) As Variant
    Dim source As Range
    Dim defined As Object
    Dim parts() As Variant
    Dim i As Long
    For Each defined In page.Names
        If UCase$(Right$(defined.Name, 10)) = "!LMM_INPUT" Then
            On Error Resume Next
            Set source = defined.RefersToRange
            On Error GoTo 0
            If source Is Nothing Then Err.Raise LMM_REFUSAL, , "the name LMM_INPUT of this sheet is not a range. Correct it in the Name Manager."
        End If
    Next defined
    If source Is Nothing And TypeName(Selection) = "Range" Then
        ' A click on a merged cell selects several.
        If Selection.Address <> ActiveCell.MergeArea.Address Then Set source = Selection
    End If
    If source Is Nothing Then
        LmmInputs = Array(Array(page.Name, "", LmmValues(LmmUsed(page))))
        Exit Function
    End If
    ReDim parts(0 To source.Areas.Count - 1)
    For i = 0 To UBound(parts)
        parts(i) = Array(source.Worksheet.Name, source.Areas(i + 1).Address(False, False), LmmValues(source.Areas(i + 1)))
    Next i
    LmmInputs = parts
End Function

' For each worksheet: the same, if it is among the names, which a slash separates; or else Empty.
Private Function LmmNamedInputs(ByVal book As Workbook, ByVal named As String) As Variant
    Dim parts() As Variant
    Dim page As Worksheet
    Dim i As Long
    ReDim parts(0 To book.Worksheets.Count - 1)
    For i = 0 To UBound(parts)
        Set page = book.Worksheets(i + 1)
        If InStr(LCase$("/" & named & "/"), LCase$("/" & page.Name & "/")) > 0 Then
            parts(i) = Array(page.Name, "", LmmValues(LmmUsed(page)))
        End If
    Next i
    LmmNamedInputs = parts
End Function

Private Function LmmStartsWithAny(ByVal title As String, ByVal prefixes As String) As Boolean
    Dim prefix As Variant
    For Each prefix In Split(prefixes, "/")
        If LCase$(Left$(title, Len(prefix))) = LCase$(prefix) Then LmmStartsWithAny = True
    Next prefix
End Function

' For each sheet: Empty if its name starts otherwise; else its name, then its cells if it can be written to.
Private Function LmmSnapshots(ByVal book As Workbook, ByVal prefixes As String) As Variant
    Dim found() As Variant
    Dim page As Object
    Dim used As Range
    Dim i As Long
    ReDim found(0 To book.Sheets.Count - 1)
    For i = 0 To UBound(found)
        Set page = book.Sheets(i + 1)
        If LmmStartsWithAny(page.Name, prefixes) Then
            found(i) = Array(page.Name)
            If TypeName(page) = "Worksheet" Then
                Set used = LmmUsed(page)
                ' Excel misplaces an array that is written over filtered rows.
                If Not (page.ProtectContents Or page.FilterMode Or used.CountLarge > LMM_HUGE) Then
                    found(i) = Array(page.Name, used.Value2, used.Formula, LmmDates(used))
                End If
            End If
        End If
    Next i
    LmmSnapshots = found
End Function

' The row and column, from 0, of each number that shows as a date.
Private Function LmmDates(ByVal used As Range) As String
    Dim shown As Variant
    Dim r As Long, c As Long
    On Error Resume Next   ' Value overflows on a huge number in a date format
    shown = used.Value
    On Error GoTo 0
    If Not IsArray(shown) Then Exit Function
    For r = 1 To UBound(shown, 1)
        For c = 1 To UBound(shown, 2)
            If VarType(shown(r, c)) = vbDate Then LmmDates = LmmDates & (r - 1) & "," & (c - 1) & " "
        Next c
    Next r
End Function

' A plan's row `head` has: sheet, note, width, areas to clear, cells to show as dates, cells to show as numbers,
' height, corner, 1 to turn to the sheet, rows to show, rows to hide. Its cells follow.
Private Sub LmmWrite(ByVal book As Workbook, ByRef plan As Variant, ByVal head As Long, ByVal stayed As Boolean)
    Dim page As Worksheet
    Dim current As Object
    Dim block() As Variant
    Dim place As Variant
    Dim r As Long, c As Long
    Set current = ActiveSheet   ' adding a sheet turns to it
    ReDim block(1 To CLng(plan(head, 6)), 1 To CLng(plan(head, 2)))
    For r = 1 To UBound(block, 1)
        For c = 1 To UBound(block, 2)
            If CStr(plan(head + r, c - 1)) <> "" Then block(r, c) = LmmCell(plan(head + r, c - 1))
        Next c
    Next r
    On Error Resume Next
    Set page = book.Worksheets(CStr(plan(head, 0)))
    On Error GoTo 0
    If page Is Nothing Then
        If book.ProtectStructure Then Err.Raise LMM_REFUSAL, , "the sheet " & plan(head, 0) & " cannot be added. Unprotect the workbook's structure."
        Set page = book.Worksheets.Add(, book.Sheets(book.Sheets.Count))
        page.Name = plan(head, 0)
        page.Range("A1").Resize(1, UBound(block, 2)).EntireColumn.ColumnWidth = 15
        page.Range("A1").Font.Bold = True
    End If
    ' Write before clearing, so that a refusal by Excel leaves the last result whole.
    page.Range(CStr(plan(head, 7))).Resize(UBound(block, 1), UBound(block, 2)).Value2 = block
    For Each place In Split(plan(head, 3))
        page.Range(place).ClearContents
    Next place
    For Each place In Split(plan(head, 4))
        page.Range(place).NumberFormat = "yyyy-mm-dd"
    Next place
    For Each place In Split(plan(head, 5))
        page.Range(place).NumberFormat = "General"
    Next place
    For Each place In Split(plan(head, 9))
        page.Range(place).EntireRow.Hidden = False
    Next place
    For Each place In Split(plan(head, 10))
        page.Range(place).EntireRow.Hidden = True
    Next place
    If plan(head, 8) = 1 Then
        page.Visible = xlSheetVisible
        If stayed Then Set current = page
    End If
    If Not current Is Nothing Then current.Activate
End Sub

' ---- Help ----

Public Sub LmmHelp()
    Dim answer As Variant
    Dim target As Range
    answer = LmmCall("LMM_HELP", Array(), Nothing)
    If Not IsArray(answer) Then
        MsgBox answer, vbExclamation, "lmm-xl"
        Exit Sub
    End If
    Set target = Workbooks.Add.Worksheets(1).Range("A1").Resize(UBound(answer, 1) + 1, UBound(answer, 2) + 1)
    target.NumberFormat = "@"   ' the examples are formulas, to be shown and not calculated
    target.Value2 = answer
    target.EntireColumn.AutoFit
    target.Worksheet.Parent.Saved = True
End Sub

' Excel takes Function Wizard help only once it has finished starting.
Public Sub Auto_Open()
    On Error Resume Next
    Application.OnTime Now, "'" & ThisWorkbook.Name & "'!LmmRegister"
End Sub

Public Sub LmmRegister()
    On Error Resume Next   ' the functions work without their help
    undescribed = 0
    LmmDescribeAll
    If undescribed > 0 Then
        ' MacroOptions can refuse a hidden workbook.
        ThisWorkbook.IsAddin = False
        LmmDescribeAll
        ThisWorkbook.IsAddin = True
    End If
    ThisWorkbook.Saved = True
End Sub

Private Sub LmmDescribe(ByVal target As String, ByVal summary As String, ByVal details As Variant)
    On Error Resume Next
    Application.MacroOptions Macro:="'" & ThisWorkbook.Name & "'!" & target, Description:=summary, Category:="LIBOR market model", ArgumentDescriptions:=details
    If Err.Number <> 0 Then undescribed = undescribed + 1
End Sub
