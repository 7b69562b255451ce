BEGIN TRANSACTION;
CREATE TABLE failures (call TEXT);
CREATE TABLE resources (
    id INTEGER PRIMARY KEY AUTOINCREMENT, label TEXT, spec TEXT, kind TEXT, name TEXT, member TEXT,
    host TEXT, fault TEXT, cpu REAL, memory_mib REAL, storage_mib REAL, UNIQUE (label, spec));
INSERT INTO "resources" VALUES(1,'nfvp-nat-1-747803293cea','4de979332ff83027173e190affab395c484e0a2c3177403a8b307a42658df598','server','nat-1','nat-1','a-1',NULL,4.0,0.0,0.0);
INSERT INTO "resources" VALUES(2,'nfvp-shop-79f94453dc55','e4fb9afb8acd69d95d59bc3ef125cce996c6476d6fc93981e3da9c24ae016727','network','cache_to_nat',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(3,'nfvp-shop-79f94453dc55','e8fb91a0e980ae3dcdbff4fc2680f846089061b0a2193ef18a72776851f9d412','network','nat_to_cloud',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(4,'nfvp-shop-79f94453dc55','e90fc99b92155dca7909330c16e27e371ec511b0c81da05b5ac3c3dee5e545e0','port','nat/cache_to_nat',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(5,'nfvp-shop-79f94453dc55','13c59ef7acd5acba94758ee974c5cf2855549324ea63eb95a69af07f316dfc06','port','nat/nat_to_cloud',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(6,'nfvp-shop-79f94453dc55','3202976492b59ce0fb2572879f7ab6e8fb9eb21af86233811904b76bd9d85348','gateway','cache_nat_in',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(7,'nfvp-edge-router-ebbb30e42cac','cb5aedd1ace7b5ae240ce8ad7aa62ba1fb74a93f8b008630d9bcb26f135be3cc','network','customers_to_router',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(8,'nfvp-edge-router-ebbb30e42cac','c79e6e4622c59773bc6b70cb0cffa4e9ac584afb039f10f4efb877e1a6dcdc24','network','router_to_peering',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(9,'nfvp-edge-router-ebbb30e42cac','f2e433425b00c61a8cb0f9bed01801c41e7c62b010821ac8b97833789a972e58','server','controller','router','a-1',NULL,3.0,4096.0,0.0);
INSERT INTO "resources" VALUES(10,'nfvp-edge-router-ebbb30e42cac','a8ed1688f90aa61b8107c622f93fe76c188ddbe433c80db867f3c4b1a41705ff','server','forwarder-0','router','a-1',NULL,5.0,8192.0,0.0);
INSERT INTO "resources" VALUES(11,'nfvp-edge-router-ebbb30e42cac','503244134df2571a5997d5a392f299cc6a2d40df161b0e0a7312c126ed87a4f6','server','forwarder-1','router','b-1',NULL,5.0,8192.0,0.0);
INSERT INTO "resources" VALUES(12,'nfvp-edge-router-ebbb30e42cac','efe8cd990d00b1f57aec9c18ecd05d4ffa1e8bf0915694fa9cb7bb60352db89c','port','router/controller/customers_to_router',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(13,'nfvp-edge-router-ebbb30e42cac','52c9618631d1309d16920473811d37c31216d49c504baaf430dbcb6c39eb22a8','port','router/controller/router_to_peering',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(14,'nfvp-edge-router-ebbb30e42cac','9ea6c9879ebe83855d9bf1dbe78d5427213a4da39f2f1d9a6c893eb8d78b43e2','gateway','customers_router_in',NULL,NULL,NULL,0.0,0.0,0.0);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('resources',14);
COMMIT;
