"""Register maps of Modbus devices, as data. gmdaq.settings.profiles reads them."""
