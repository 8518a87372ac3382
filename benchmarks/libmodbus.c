/* The limit: the same loop as bare_pymodbus.py, in C. Arguments: the port and the address. */
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    modbus_t *line = modbus_new_tcp("127.0.0.1", atoi(argv[1]));
    int address = atoi(argv[2]), edges;
    modbus_set_response_timeout(line, 30, 0);
    if (modbus_connect(line) != 0) return 1;
    while (scanf("%d", &edges) == 1) {
        while (edges--) {
            uint8_t on = 0;
            if (modbus_write_bit(line, address, 1) != 1) return 1;
            while (!on)
                if (modbus_read_input_bits(line, address, 1, &on) != 1) return 1;
            if (modbus_write_bit(line, address, 0) != 1) return 1;
        }
        puts("done");
        fflush(stdout);
    }
    return 0;
}
