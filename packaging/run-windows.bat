@echo off
rem Installs miapp into .venv if need be, then opens it. Not tested on Windows.
rem Usage: double-click, or packaging\run-windows.bat [ARGUMENT...]    (arguments go to miapp)
setlocal
pushd "%~dp0.."
set "root=%CD%"

if not exist .venv\Scripts\python.exe py -3.11 -m venv .venv
if not exist .venv\Scripts\python.exe goto no_python

(cd & type pyproject.toml & type packaging\constraints.txt) >.venv\wanted
fc /b .venv\wanted .venv\launcher-installed-for >nul 2>&1 && goto launch
echo Installing Python packages into .venv, about 2 GB the first time. 1>&2
.venv\Scripts\python.exe -m pip install --constraint packaging\constraints.txt --editable ".[brainflow,dask]" 1>&2
if errorlevel 1 goto not_installed
copy /y .venv\wanted .venv\launcher-installed-for >nul

:launch
popd
"%root%\.venv\Scripts\miapp.exe" %*
set "status=%errorlevel%"
rem After a double-click, the window would close before its message could be read.
if not "%status%"=="0" if "%~1"=="" pause
exit /b %status%

:no_python
echo Python 3.11 was not found. Install it from python.org, with its py launcher, and try again. 1>&2
goto failed

:not_installed
echo The Python packages could not be installed. Check the network and the free disk space. 1>&2

:failed
popd
if "%~1"=="" pause
exit /b 2
