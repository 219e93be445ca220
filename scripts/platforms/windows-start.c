// What Rust's code for Windows expects from Microsoft's C runtime, and MinGW's start-up code lacks.

// scripts/pack.js refuses to publish a binary that has this text.
__declspec(dllexport) const char informix_sqli_mark[] = "informix-sqli: linked for tests only";

// A panic is a C++ exception, whose type descriptor points at the virtual table of type_info. Nothing calls through it.
const void *const type_info_table[1] __asm__("??_7type_info@@6B@") = {0};

// Both compilers probe a large stack frame in the same way, under different names.
__asm__(".text\n.globl __chkstk\n__chkstk:\n  jmp ___chkstk_ms\n");

// Code that uses floating point refers to this symbol. Nothing reads it.
const int _fltused = 0;
