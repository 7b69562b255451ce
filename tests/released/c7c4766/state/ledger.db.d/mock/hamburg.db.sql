BEGIN TRANSACTION;
CREATE TABLE failures (call TEXT);
CREATE TABLE resources (
    id INTEGER PRIMARY KEY AUTOINCREMENT, label TEXT, spec TEXT, kind TEXT, name TEXT, member TEXT,
    host TEXT, fault TEXT, cpu REAL, memory_mib REAL, storage_mib REAL, UNIQUE (label, spec));
INSERT INTO "resources" VALUES(1,'nfvp-shop-03c330bdb0d4','6f063bdc2a75a9868c6424a164bd83bcd2c6780a4f8d3f61b2a2cf746d7fec2d','network','store_to_appliance',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(2,'nfvp-shop-03c330bdb0d4','7cc50c37acb93c32c68e32dda7c9f0f9e7def3ebb896f7629f1d4d111b19b38d','network','appliance_to_cache',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(3,'nfvp-shop-03c330bdb0d4','e4fb9afb8acd69d95d59bc3ef125cce996c6476d6fc93981e3da9c24ae016727','network','cache_to_nat',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(4,'nfvp-shop-03c330bdb0d4','11a1e380095741dc664ea063e6afb90e50a2093c3c6028b50c9f8ad2455845df','network','cache_to_probe',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(5,'nfvp-shop-03c330bdb0d4','63a25a64d2ccd35f5c012210154e55ed4c2ef837f9576503be81a785e293e924','server','appliance','appliance',NULL,NULL,8.0,16384.0,0.0);
INSERT INTO "resources" VALUES(6,'nfvp-shop-03c330bdb0d4','31a58dc817162fedf00188e650aaae6032db435447625d9ab47f42333037c2fc','server','cache','cache',NULL,NULL,2.0,4096.0,0.0);
INSERT INTO "resources" VALUES(7,'nfvp-shop-03c330bdb0d4','b3d699529050ac35aa25642253b917cce3b115401504c9063605496a10b24fc6','server','probe','probe',NULL,NULL,2.0,4096.0,0.0);
INSERT INTO "resources" VALUES(8,'nfvp-shop-03c330bdb0d4','e4237152e6eb50778f58e6af8d702c32ed4bb56ced58da156fffa047bace9bdd','port','appliance/appliance/store_to_appliance',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(9,'nfvp-shop-03c330bdb0d4','fd9ba3ad5076ed6e7c86771b4bb4995e382494cc9d7efa30e7becf9a7839c0a6','port','appliance/appliance/appliance_to_cache',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(10,'nfvp-shop-03c330bdb0d4','4cbef1b217dddcc84a26ca828c248f3dc18129dc5cea05dd7f268fce8cef2196','port','cache/cache/appliance_to_cache',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(11,'nfvp-shop-03c330bdb0d4','d7ab5abada5f5d5a2014a5b59634afd0ed803c31425e2b70076fbc433452341b','port','cache/cache/cache_to_nat',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(12,'nfvp-shop-03c330bdb0d4','737fdc481b9a944b25f276c25044c1e165f1cc5539fe8107d64cf830e13a8092','port','cache/cache/cache_to_probe',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(13,'nfvp-shop-03c330bdb0d4','6bce866498f115d18555792e85cd9038098d9efcf40733c37e13c382012b9d1c','port','probe/probe/cache_to_probe',NULL,NULL,NULL,0.0,0.0,0.0);
INSERT INTO "resources" VALUES(14,'nfvp-shop-03c330bdb0d4','07f7ee2d9babad873ad5678a75d967a9e69cf7bca437fcd17b75341575f8b56c','gateway','cache_nat_out',NULL,NULL,NULL,0.0,0.0,0.0);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('resources',14);
COMMIT;
