use pairwave_core::internal::channel::{ChannelModelExt, Interferer, Waveform};
use pairwave_core::internal::counting::Chain;
use pairwave_core::internal::link::Scheme;
use pairwave_core::{ChannelModel, Complex32, Detection, LlrRule, Pairing, Power, Qam};

use super::forms::*;
use super::*;

tables! {
    struct Scene {
        band: Band = table_or_empty(),
    }

    struct Band {
        /// The centre.
        centre_hz: f64 = quantity(Hertz).within(1.0..=1e6).or("1k"),
        tones: Option<Vec<Tone>> = table().list("a list of tables").optional("none"),
    }

    struct Tone {
        is_on: Needed<bool> = choice([("on", true), ("off", false)]).needed("\"on\""),
    }
}

#[test]
fn a_declaration_gives_a_key_its_default_its_unit_and_its_listing() {
    let band = |text: &str| toml::from_str::<Scene>(text).unwrap().band;
    assert_eq!(band("").centre_hz, 1e3);
    assert_eq!(band("band.centre_hz = '2.5 kHz'").centre_hz, 2500.0);
    assert!(band("band.tones = [{ is_on = 'ON' }]").tones.unwrap().remove(0).is_on.unwrap());

    let keys = Scene::keys("");
    let names: Vec<_> = keys.iter().map(|key| (key.table.as_str(), key.name)).collect();
    assert_eq!(names, [("", "band"), ("band", "centre_hz"), ("band", "tones"), ("band.tones", "is_on")]);
    let Key { doc, default, range, .. } = &keys[1];
    assert_eq!((*doc, default.as_deref(), range.as_deref()), ("The centre.", Some("\"1k\""), Some("1 to 1000000")));
}

#[test]
fn errors_through_serde_name_the_key_the_value_and_the_way_out() {
    for (band, message) in [
        (r#"{"centre_hz": 0}"#, "band.centre_hz = 0 is out of range; use 1 to 1000000"),
        (r#"{"centre_hz": "3 dB"}"#, "band.centre_hz = \"3 dB\" cannot be used; give a finite number"),
        (r#"{"tones": [{"is_on": "?"}]}"#, "band.tones[0].is_on = \"?\" is not known; use on or off"),
        (r#"{"tones": [{"level": 1}]}"#, "band.tones.level is not a known key; use is_on"),
        ("3", "band = 3 cannot be used; give a table, under a line [band]"),
    ] {
        let error = serde_json::from_str::<Scene>(&format!(r#"{{"band": {band}}}"#)).err().unwrap();
        assert_eq!(error.to_string(), message);
    }
}

#[test]
fn a_link_that_is_rebuilt_from_its_tables_counts_the_same_errors() {
    let taps: Vec<_> = (0..8u8).map(|k| Complex32::cis(f32::from(k * k)) / 3.0).collect();
    let ofdm = Link::builder("x-precoder").ofdm(16, 4).active_subcarriers(12).sample_rate(2e6);
    let tdl = ChannelModel::tdl("tdl-a", Some(100.0)).unwrap().doppler_hz(900.0).correlation(0.3, 0.5).age_ms(0.25);
    let band = Interferer::steady(Waveform::Noise { bandwidth_hz: Some(2e5) }, -3.0, 4e5);
    let disturbed = tdl.clone().interferers(vec![band, Interferer::steady(Waveform::Tone, -9.0, 0.0)]);
    let chosen = [
        ofdm.clone().antennas(2, 2).channel(disturbed.rx_noise_db(vec![0.0, 4.0])),
        ofdm.clone().antennas(3, 2).streams(1).channel(tdl).coherence(3).seed(u64::MAX),
        ofdm.clone().channel(ChannelModel::matrix_taps(2, 2, &taps)).pairing(Pairing::Hungarian).power(Power::Optimal),
        ofdm.channel(ChannelModel::taps(&taps[..3]).estimation_error_db(-12.0)).modulation(Qam::QAM64),
        Link::builder("auto").channel(ChannelModel::diagonal(&[0.9, 0.3])).bits_per_use(6),
        Link::builder("mercury").fec("ldpc-3/4".parse().unwrap()).fec_bits(1000).fec_iterations(3).llr(LlrRule::MaxLog),
        Link::builder("golden").detector(Detection::ZfDfe).sphere_levels(1).channel(ChannelModel::awgn()),
        Link::builder("fourier").spread(2, true),
        Link::builder("mds").mds(2, 2, 2).mds_matrix(vec![vec![true, true], vec![false, true]]),
    ];
    let defaults = Scheme::all().filter_map(|scheme| Link::builder(scheme.name()).build().ok());
    for link in chosen.map(|builder| builder.build().unwrap()).into_iter().chain(defaults) {
        let link = link.with_snr_db(7.0).unwrap();
        let tables = tables_of(&link);
        assert!(can_be_rebuilt(&tables));
        let [ours, rebuilt] = [&link, &stored_link(&tables).unwrap()]
            .map(|link| Chain::new(link).count(0, 30_000, || true).unwrap().counts);
        assert!(ours.errors > 0 && ours == rebuilt, "{tables}");
    }
}
