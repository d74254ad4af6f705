@node "%~dp0dist\unring.js" %*
