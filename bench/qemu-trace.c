/* A qemu plugin that writes the address and length of every block of instructions as it runs, as
 * two 32-bit integers. Debian has no header for plugins, so version 1's functions are declared. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

typedef void on_run(unsigned int processor, void *data);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*call)(uint64_t, void *));
void qemu_plugin_register_vcpu_tb_exec_cb(void *block, on_run *call, int flags, void *data);
void qemu_plugin_register_atexit_cb(uint64_t id, void (*call)(uint64_t, void *), void *data);
size_t qemu_plugin_tb_n_insns(const void *block);
uint64_t qemu_plugin_tb_vaddr(const void *block);
int qemu_plugin_install(uint64_t id);

const int qemu_plugin_version = 1;

static void write_block(unsigned int processor, void *record) {
  (void)processor;
  (void)fwrite(record, sizeof(int32_t), 2, stdout);
}

static void watch(uint64_t id, void *block) {
  (void)id;
  int32_t *const record = malloc(2 * sizeof(int32_t));
  record[0] = (int32_t)qemu_plugin_tb_vaddr(block);
  record[1] = (int32_t)qemu_plugin_tb_n_insns(block);
  qemu_plugin_register_vcpu_tb_exec_cb(block, write_block, 0, record);
}

static void finish(uint64_t id, void *data) {
  (void)id;
  (void)data;
  (void)fflush(stdout);
}

int qemu_plugin_install(uint64_t id) {
  qemu_plugin_register_vcpu_tb_trans_cb(id, watch);
  qemu_plugin_register_atexit_cb(id, finish, NULL);
  return 0;
}
