; The installer's own words, in the language of Windows. All but the English are model-translated.
!insertmacro MUI_LANGUAGE English
!insertmacro MUI_LANGUAGE German
!insertmacro MUI_LANGUAGE Spanish
!insertmacro MUI_LANGUAGE SimpChinese

!macro Words name english german spanish chinese
    LangString ${name} ${LANG_ENGLISH} "${english}"
    LangString ${name} ${LANG_GERMAN} "${german}"
    LangString ${name} ${LANG_SPANISH} "${spanish}"
    LangString ${name} ${LANG_SIMPCHINESE} "${chinese}"
!macroend

!insertmacro Words Welcome \
    "This installs miapp ${VERSION} for your Windows account, or replaces the version that it has. Patients' data stays as it is.$\n$\nmiapp is research software, not a certified medical device. It is free software under the GNU GPL, version 3 or later, with no warranty." \
    "miapp ${VERSION} wird für Ihr Windows-Konto installiert oder ersetzt die vorhandene Version. Die Patientendaten bleiben unverändert.$\n$\nmiapp ist Forschungssoftware, kein zertifiziertes Medizinprodukt. Es ist freie Software unter der GNU GPL, Version 3 oder neuer, ohne Gewährleistung." \
    "Se instalará miapp ${VERSION} para su cuenta de Windows, o se sustituirá la versión que tenga. Los datos de los pacientes no cambian.$\n$\nmiapp es software de investigación, no un producto sanitario certificado. Es software libre bajo la GNU GPL, versión 3 o posterior, sin garantía." \
    "将为您的 Windows 账户安装 miapp ${VERSION}，或替换已有的版本。患者数据保持不变。$\n$\nmiapp 是研究用软件，不是经认证的医疗器械。它是依据 GNU GPL 第 3 版或更高版本发布的自由软件，不提供任何担保。"
!insertmacro Words Finished \
    "Open miapp from the Start menu. To try it with a simulated patient, open “miapp demo”." \
    "Öffnen Sie miapp über das Startmenü. Zum Ausprobieren mit einem simulierten Patienten öffnen Sie „miapp demo“." \
    "Abra miapp desde el menú Inicio. Para probarlo con un paciente simulado, abra «miapp demo»." \
    "请从“开始”菜单打开 miapp。如需用模拟患者试用，请打开“miapp demo”。"
!insertmacro Words DataStays \
    "This removes the program. Patients' data, settings and backups stay where they are." \
    "Das Programm wird entfernt. Patientendaten, Einstellungen und Sicherungen bleiben erhalten." \
    "Se quitará el programa. Los datos de los pacientes, los ajustes y las copias de seguridad se conservan." \
    "将移除本程序。患者数据、设置和备份均保留在原处。"
!insertmacro Words Running \
    "miapp is running. Finish any visit, close miapp, and try again." \
    "miapp läuft noch. Beenden Sie einen laufenden Termin, schließen Sie miapp und versuchen Sie es erneut." \
    "miapp está abierto. Finalice la sesión en curso, cierre miapp y vuelva a intentarlo." \
    "miapp 正在运行。请先完成当前的训练，关闭 miapp，然后重试。"
!insertmacro Words Twice \
    "miapp is already being installed or removed. Let that finish first." \
    "miapp wird bereits installiert oder entfernt. Schließen Sie diesen Vorgang zuerst ab." \
    "miapp ya se está instalando o quitando. Deje que termine primero." \
    "miapp 正在安装或卸载。请先完成该操作。"
!insertmacro Words Older \
    "miapp $1 is installed. Version ${VERSION} is older, and may not open your patients' data. Install it anyway?" \
    "miapp $1 ist installiert. Version ${VERSION} ist älter und kann Ihre Patientendaten möglicherweise nicht öffnen. Trotzdem installieren?" \
    "Está instalado miapp $1. La versión ${VERSION} es anterior y quizá no abra los datos de sus pacientes. ¿Instalarla de todos modos?" \
    "已安装 miapp $1。版本 ${VERSION} 较旧，可能无法打开您的患者数据。仍要安装吗？"
!insertmacro Words OldWindows \
    "miapp needs Windows 10 version 1809 or later." \
    "miapp benötigt Windows 10 Version 1809 oder neuer." \
    "miapp necesita Windows 10 versión 1809 o posterior." \
    "miapp 需要 Windows 10 1809 或更高版本。"
!insertmacro Words LongPath \
    "The path $INSTDIR is too long. Install again, into a shorter one." \
    "Der Pfad $INSTDIR ist zu lang. Installieren Sie erneut in einen kürzeren Pfad." \
    "La ruta $INSTDIR es demasiado larga. Vuelva a instalar en una más corta." \
    "路径 $INSTDIR 过长。请重新安装到较短的路径。"
!insertmacro Words NotWritable \
    "$INSTDIR cannot be written. Install again, into a folder of your own." \
    "In $INSTDIR kann nicht geschrieben werden. Installieren Sie erneut in einen eigenen Ordner." \
    "No se puede escribir en $INSTDIR. Vuelva a instalar en una carpeta propia." \
    "无法写入 $INSTDIR。请重新安装到您自己的文件夹。"
!insertmacro Words DoesNotStart \
    "This version does not start here, so nothing has been changed. Ask your IT department whether programs may run from $INSTDIR." \
    "Diese Version startet hier nicht, daher wurde nichts geändert. Fragen Sie Ihre IT-Abteilung, ob Programme aus $INSTDIR ausgeführt werden dürfen." \
    "Esta versión no se inicia aquí, así que no se ha cambiado nada. Pregunte a su servicio de informática si se pueden ejecutar programas desde $INSTDIR." \
    "此版本无法在这里启动，因此未做任何更改。请询问信息部门是否允许从 $INSTDIR 运行程序。"
!insertmacro Words Held \
    "A file in $INSTDIR is in use, so nothing has been changed. Restart the computer and try again." \
    "Eine Datei in $INSTDIR wird verwendet, daher wurde nichts geändert. Starten Sie den Computer neu und versuchen Sie es erneut." \
    "Un archivo de $INSTDIR está en uso, así que no se ha cambiado nada. Reinicie el equipo y vuelva a intentarlo." \
    "$INSTDIR 中有文件正在使用，因此未做任何更改。请重启电脑后重试。"
!insertmacro Words NotAllRemoved \
    "A file in $INSTDIR is in use. Restart the computer and uninstall again." \
    "Eine Datei in $INSTDIR wird verwendet. Starten Sie den Computer neu und deinstallieren Sie erneut." \
    "Un archivo de $INSTDIR está en uso. Reinicie el equipo y vuelva a desinstalar." \
    "$INSTDIR 中有文件正在使用。请重启电脑后再次卸载。"
