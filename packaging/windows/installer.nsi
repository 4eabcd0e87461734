; miapp's installer, for one user. build.py defines what is in capitals and not defined here.
; Nothing is ever deleted by folder: only what a version's own list of files names.
Target amd64-unicode
RequestExecutionLevel user
ManifestDPIAware true
AllowSkipFiles off
Name miapp
OutFile "${INSTALLER}"
BrandingText "miapp ${VERSION}"

!define ENTRY "Software\Microsoft\Windows\CurrentVersion\Uninstall\miapp"
!define CURRENT "$INSTDIR\miapp-program"
!define NEW "${CURRENT}.new"
!define OLD "${CURRENT}.old"
!define UNINSTALLER "$INSTDIR\uninstall-miapp.exe"
!define MENU "$SMPROGRAMS\miapp"
!define FAILED 2
!define IN_USE 3

InstallDir "$LOCALAPPDATA\Programs\miapp"
InstallDirRegKey HKCU "${ENTRY}" InstallLocation

!include LogicLib.nsh
!include MUI2.nsh
!include WinVer.nsh
!include WordFunc.nsh

!define MUI_ICON "${PROGRAM}/miapp.ico"
!define MUI_UNICON "${PROGRAM}/miapp.ico"
!define MUI_WELCOMEPAGE_TEXT "$(Welcome)"
!insertmacro MUI_PAGE_WELCOME
!define MUI_PAGE_CUSTOMFUNCTION_PRE SkipIfInstalled
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!define MUI_FINISHPAGE_TEXT "$(Finished)"
!insertmacro MUI_PAGE_FINISH
!define MUI_UNCONFIRMPAGE_TEXT_TOP "$(DataStays)"
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!include words.nsh

!macro Fail status words
    MessageBox MB_OK|MB_ICONSTOP "${words}" /SD IDOK
    SetErrorLevel ${status}
    Abort
!macroend

!macro DeleteListed un folder
    StrCpy $R0 "${folder}"
    Call ${un}DeleteListed
!macroend

!macro SharedFunctions un
    ; The uninstaller returns before it has finished, so a script may start the installer beside it.
    Function ${un}RunAlone
        System::Call 'kernel32::CreateMutex(p 0, i 0, t "miapp-setup") p ?e'
        Pop $0
        ${If} $0 = 183 ; it exists
            !insertmacro Fail ${IN_USE} "$(Twice)"
        ${EndIf}
    FunctionEnd

    ; Windows lets nobody write to a running program. miapp is never ended: a visit may be on.
    Function ${un}WaitUntilClosed
        again:
        StrCpy $0 python.exe
        ${Do}
            System::Call 'kernel32::CreateFile(t "${CURRENT}\$0", i 0x40000000, i 7, p 0, \
                i 3, i 0, p 0) p .r1 ?e' ; an existing file, for writing
            Pop $2
            ${If} $1 <> -1
                System::Call 'kernel32::CloseHandle(p r1)'
            ${ElseIf} $2 = 32 ; a sharing violation
                MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "$(Running)" /SD IDCANCEL IDRETRY again
                SetErrorLevel ${IN_USE}
                Abort
            ${EndIf}
            ${IfThen} $0 == pythonw.exe ${|} ${Break} ${|}
            StrCpy $0 pythonw.exe
        ${Loop}
    FunctionEnd

    ; Of the folder $R0. The list stays for another try if one of its files would not go.
    Function ${un}DeleteListed
        FileOpen $0 "$R0\${LISTING}" r
        ${If} $0 != ""
            SetDetailsPrint none
            StrCpy $3 all
            ${Do}
                FileReadUTF16LE $0 $1
                StrCpy $1 $1 -1
                ${IfThen} $1 == "" ${|} ${Break} ${|}
                StrCpy $2 $1 "" -1
                ClearErrors
                ${If} $2 == "\"
                    RMDir "$R0\$1"
                ${Else}
                    Delete "$R0\$1"
                    ${IfThen} ${Errors} ${|} StrCpy $3 some ${|}
                ${EndIf}
            ${Loop}
            FileClose $0
            ${IfThen} $3 == all ${|} Delete "$R0\${LISTING}" ${|}
            SetDetailsPrint both
        ${EndIf}
        RMDir $R0
    FunctionEnd
!macroend
!insertmacro SharedFunctions ""
!insertmacro SharedFunctions un.

; A virus scanner may hold a file for some seconds. Sets the error flag if it stays so.
!macro RenamePatiently from to
    ${For} $0 1 15
        ClearErrors
        Rename "${from}" "${to}"
        ${IfNot} ${Errors}
            ${Break}
        ${EndIf}
        Sleep 1000
        SetErrors
    ${Next}
!macroend

; Moves what somebody kept among the old version's files, below $R1, back to where it was.
Function MoveBack
    Push $0
    Push $1
    FindFirst $0 $1 "${OLD}$R1\*"
    ${DoWhile} $1 != ""
        ${If} $1 != .
        ${AndIf} $1 != ..
            Rename "${OLD}$R1\$1" "${CURRENT}$R1\$1"
            ${If} ${FileExists} "${OLD}$R1\$1\*"
                Push $R1
                StrCpy $R1 "$R1\$1"
                Call MoveBack
                Pop $R1
            ${EndIf}
        ${EndIf}
        FindNext $0 $1
    ${Loop}
    FindClose $0
    RMDir "${OLD}$R1"
    Pop $1
    Pop $0
FunctionEnd

Function DeleteOld
    !insertmacro DeleteListed "" "${OLD}"
    ${IfNot} ${FileExists} "${OLD}\${LISTING}"
        StrCpy $R1 ""
        Call MoveBack
        ; What could not go back, since its name is taken, must not block the next upgrade.
        ${For} $0 1 99
            ${IfNotThen} ${FileExists} "${OLD}\*" ${|} ${Break} ${|}
            Rename "${OLD}" "${CURRENT}.kept-$0"
        ${Next}
    ${EndIf}
FunctionEnd

Function .onInit
    ${IfNot} ${AtLeastBuild} 17763 ; Windows 10 version 1809, the oldest that Qt runs on
        !insertmacro Fail ${FAILED} "$(OldWindows)"
    ${EndIf}
    Call RunAlone
    ReadRegStr $1 HKCU "${ENTRY}" DisplayVersion
    ${VersionCompare} $1 "${VERSION}" $0
    ${If} $0 = 1 ; the first is newer
    ${AndIf} ${Cmd} `MessageBox MB_YESNO|MB_DEFBUTTON2|MB_ICONEXCLAMATION "$(Older)" /SD IDNO IDNO`
        SetErrorLevel ${FAILED}
        Abort
    ${EndIf}
FunctionEnd

Function un.onInit
    Call un.RunAlone
FunctionEnd

Function SkipIfInstalled
    ${IfThen} ${FileExists} "${CURRENT}\${LISTING}" ${|} Abort ${|}
FunctionEnd

Function .onInstFailed
    SetOutPath $TEMP
    ${IfThen} ${FileExists} "${NEW}\${LISTING}" ${|} Call DeleteNew ${|}
FunctionEnd

Function DeleteNew
    !insertmacro DeleteListed "" "${NEW}"
FunctionEnd

Section "-Check the place"
    StrLen $0 "${NEW}\"
    IntOp $0 $0 + ${LONGEST_NAME}
    ${If} $0 >= 260
        !insertmacro Fail ${FAILED} "$(LongPath)"
    ${EndIf}
    Call WaitUntilClosed
    ; An upgrade may have been cut off at any point.
    ${IfNot} ${FileExists} "${CURRENT}\*"
        Rename "${OLD}" "${CURRENT}"
    ${EndIf}
    Call DeleteOld
    Call DeleteNew
SectionEnd

; The old version is not touched until the new one is whole and has been seen to load.
Section "-Unpack and try"
    ClearErrors
    SetOutPath "${NEW}"
    ${If} ${Errors}
        !insertmacro Fail ${FAILED} "$(NotWritable)"
    ${EndIf}
    File "${PROGRAM}/${LISTING}"
    File /r /x "${LISTING}" "${PROGRAM}/*"
    SetOutPath $INSTDIR
    nsExec::ExecToLog '"${NEW}\python.exe" -c "import miapp.ui.app, pylsl"'
    Pop $0
    ${If} $0 != 0
        !insertmacro Fail ${FAILED} "$(DoesNotStart)"
    ${EndIf}
SectionEnd

Section "-Change over"
    Call WaitUntilClosed
    ${If} ${FileExists} "${CURRENT}\*"
        ${IfNot} ${FileExists} "${CURRENT}\${LISTING}" ; as after deleting an open miapp by hand
            CopyFiles /SILENT "${NEW}\${LISTING}" "${CURRENT}"
        ${EndIf}
        !insertmacro RenamePatiently "${CURRENT}" "${OLD}"
        ${If} ${Errors}
            !insertmacro Fail ${IN_USE} "$(Held)"
        ${EndIf}
    ${EndIf}
    !insertmacro RenamePatiently "${NEW}" "${CURRENT}"
    ${If} ${Errors}
        Rename "${OLD}" "${CURRENT}"
        !insertmacro Fail ${IN_USE} "$(Held)"
    ${EndIf}
    File miapp.cmd
    WriteUninstaller "${UNINSTALLER}"

    SetOutPath $PROFILE ; where the entries start, and so where files are first offered to be saved
    CreateDirectory "${MENU}"
    !define START '"${CURRENT}\pythonw.exe" `"${CURRENT}\start.py"'
    CreateShortcut "${MENU}\miapp.lnk" ${START}` "${CURRENT}\miapp.ico"
    CreateShortcut "${MENU}\miapp demo.lnk" ${START} demo` "${CURRENT}\miapp.ico"
    CreateShortcut "${MENU}\miapp commands.lnk" "$SYSDIR\cmd.exe" '/k set "PATH=$INSTDIR;%PATH%"'

    WriteRegStr HKCU "${ENTRY}" DisplayName miapp
    WriteRegStr HKCU "${ENTRY}" DisplayVersion "${VERSION}"
    WriteRegStr HKCU "${ENTRY}" DisplayIcon "${CURRENT}\miapp.ico"
    WriteRegStr HKCU "${ENTRY}" InstallLocation $INSTDIR
    WriteRegStr HKCU "${ENTRY}" UninstallString '"${UNINSTALLER}"'
    WriteRegStr HKCU "${ENTRY}" QuietUninstallString '"${UNINSTALLER}" /S'
    WriteRegDWORD HKCU "${ENTRY}" EstimatedSize ${SIZE_KB}
    WriteRegDWORD HKCU "${ENTRY}" NoModify 1
    WriteRegDWORD HKCU "${ENTRY}" NoRepair 1
    Call DeleteOld
SectionEnd

Section Uninstall
    Call un.WaitUntilClosed
    !insertmacro DeleteListed un. "${NEW}"
    !insertmacro DeleteListed un. "${OLD}"
    !insertmacro DeleteListed un. "${CURRENT}"
    ${If} ${FileExists} "${CURRENT}\${LISTING}"
    ${OrIf} ${FileExists} "${OLD}\${LISTING}"
        !insertmacro Fail ${IN_USE} "$(NotAllRemoved)"
    ${EndIf}
    Delete "$INSTDIR\miapp.cmd"
    Delete "${UNINSTALLER}"
    RMDir $INSTDIR
    ReadRegStr $0 HKCU "${ENTRY}" InstallLocation
    ${If} $0 == $INSTDIR ; or they belong to a later copy elsewhere
        Delete "${MENU}\miapp.lnk"
        Delete "${MENU}\miapp demo.lnk"
        Delete "${MENU}\miapp commands.lnk"
        RMDir "${MENU}"
        DeleteRegKey HKCU "${ENTRY}"
    ${EndIf}
SectionEnd
