/* An export replaces this file, to choose the precision and to give every symbol its prefix. */
#ifndef SOT_CONFIG_H
#define SOT_CONFIG_H
#endif
