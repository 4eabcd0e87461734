@echo off
rem Installs what miapp needs into .venv if need be, then opens it. Tried only under Wine.
rem Usage: double-click, or packaging\run-windows.bat [ARGUMENT...]    (arguments go to miapp)
setlocal
pushd "%~dp0.."
set "root=%CD%"

set "same=import filecmp; exit(not filecmp.cmp('packaging/constraints.txt', '.venv/launcher-installed-for', False))"
.venv\Scripts\python.exe -c "%same%" >nul 2>&1
if "%errorlevel%"=="0" goto launch
.venv\Scripts\python.exe -c "import pip" >nul 2>&1
if "%errorlevel%"=="0" goto install
py -3.11 -m venv --clear .venv >nul 2>&1 || py -3.12 -m venv --clear .venv >nul 2>&1
if not exist .venv\Scripts\python.exe goto no_python

:install
echo Installing Python packages into .venv, about 2 GB the first time. 1>&2
rem The list is complete. Left to itself, pip would add pywinhook, which has no wheel for 3.12.
.venv\Scripts\python.exe -m pip install --no-deps --requirement packaging\constraints.txt 1>&2
if not "%errorlevel%"=="0" goto not_installed
rem A relative path, since Python misreads the accents in the one that --editable writes.
>.venv\Lib\site-packages\miapp-checkout.pth echo ../../..
copy /y /b packaging\constraints.txt .venv\launcher-installed-for >nul

:launch
popd
"%root%\.venv\Scripts\python.exe" -P -m miapp %*
set "status=%errorlevel%"
rem After a double-click, the window would close before its message could be read.
if not "%status%"=="0" if "%~1"=="" pause
exit /b %status%

:no_python
echo Python 3.11 or 3.12 was not found. Install one from python.org, with its py launcher, and try again. 1>&2
goto failed

:not_installed
echo The Python packages could not be installed. Check the network and the free disk space. 1>&2

:failed
popd
if "%~1"=="" pause
exit /b 2
