//! No WSDL makes the reader panic or hang, and a saved copy has the operations of its original.
#![no_main]

use axle_json::Value;
use axle_soap::{Documents, Service};
use url::Url;

fn names(services: &[Service]) -> Vec<&str> {
    let operations = services.iter().flat_map(|service| &service.operations);
    operations.map(|operation| operation.name.as_str()).collect()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // A zero byte separates the files, which are handed out in the order that they are asked for.
    let mut files = input.split(|&byte| byte == 0);
    let root = Url::parse("http://backend/a.wsdl").unwrap();
    let mut read = |url: &Url| {
        assert_eq!(url.origin(), root.origin());
        files.next().map(<[u8]>::to_vec).ok_or_else(String::new)
    };
    let Ok(documents) = Documents::load(root.clone(), &mut read) else { return };
    let Ok(services) = documents.services() else { return };

    for service in &services {
        axle_soap::signatures("s", &Vec::from_iter(&service.operations));
        for operation in &service.operations {
            if let Ok(request) = operation.write_request(&Value::Object(Vec::new())) {
                axle_xml::Element::parse(&request).unwrap();
                drop(operation.read_reply("", request.as_bytes(), 1 << 20));
            }
        }
    }

    let saved = documents.files("a");
    let mut read_saved = |url: &Url| {
        let file = saved.iter().find(|(name, _)| url.path()[1..] == **name);
        Ok(file.unwrap().1.clone().into_bytes())
    };
    let copy = Documents::load(root, &mut read_saved).unwrap();
    assert_eq!(names(&copy.services().unwrap()), names(&services));
});
