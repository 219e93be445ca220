// The one function of Windows 10's bcryptprimitives.dll that programs need under Wine 8, over the older RtlGenRandom.
#include <windows.h>
#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T count) {
  return RtlGenRandom(bytes, (ULONG)count);
}
