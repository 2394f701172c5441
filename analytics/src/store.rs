//! The folder, bucket or memory that holds the tables.

use std::fmt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use geocert_schemas::Timestamp;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::client::SpawnedReqwestConnector;
use object_store::local::LocalFileSystem;
use object_store::memory::InMemory;
use object_store::path::Path;
use object_store::prefix::PrefixStore;
use object_store::{ClientConfigKey, ObjectStore, ObjectStoreExt, PutMode, RetryConfig};
use tokio::runtime::{Builder, Runtime};
use url::Url;

use crate::layout::{DataFile, STAGED_MARK, day_of_folder};
use crate::{Day, Error, TableName};

/// A whole file's transfer gets a request's usual time, and then as long as it takes at this rate.
const SLOWEST_BYTES_PER_S: u64 = 16 << 10;
const REQUEST_PATIENCE: Duration = Duration::from_secs(30);

/// Every store's connections live here, so that they outlast any caller and no query can starve them.
static IO: LazyLock<Runtime> = LazyLock::new(|| {
    let runtime = Builder::new_multi_thread().worker_threads(1).thread_name("tables-io").enable_all().build();
    runtime.expect("the system can start a thread")
});

/// Waits for storage work on this thread, which need not belong to any runtime.
pub(crate) fn wait<T>(work: impl Future<Output = T>) -> T {
    let _context = IO.enter();
    futures::executor::block_on(tokio::task::coop::unconstrained(work))
}

/// A store, and its twin for whole files.
type Stores = [Arc<dyn ObjectStore>; 2];

/// Where the tables are kept. Clones share their connections. Every method blocks, on any thread.
#[derive(Clone, Debug)]
pub struct Tables {
    pub(crate) store: Arc<dyn ObjectStore>,
    /// The same store with no time limit of its own, for whole files.
    bulk: Arc<dyn ObjectStore>,
    /// The root, if it is a local folder.
    pub(crate) folder: Option<Arc<std::path::Path>>,
    /// As it was given; the tables in memory have none.
    pub(crate) location: Option<Arc<str>>,
}

impl Tables {
    /// Opens a folder, a `file://` URL or `s3://bucket/prefix`, making a missing folder.
    ///
    /// S3 takes its keys, region and endpoint from the usual `AWS_*` variables.
    pub fn open(location: &str) -> Result<Self, Error> {
        Self::connect(location, true)
    }

    /// Like [`Tables::open`], but a missing folder is an error: a reader has most likely mistyped it.
    pub fn open_existing(location: &str) -> Result<Self, Error> {
        Self::connect(location, false)
    }

    /// Empty tables that last as long as any clone of them.
    pub fn in_memory() -> Self {
        let store = Arc::new(InMemory::new());
        Self { bulk: store.clone(), store, folder: None, location: None }
    }

    fn connect(location: &str, create: bool) -> Result<Self, Error> {
        let open = || -> Result<(Stores, _), Box<dyn std::error::Error>> {
            let folder: PathBuf = match location.split_once("://") {
                None if location.is_empty() => return Err("the location is empty".into()),
                None => location.into(),
                Some(("file", _)) => {
                    Url::parse(location)?.to_file_path().map_err(|()| "write it as file:///absolute/path")?
                }
                Some(("s3", rest)) => return Ok((open_bucket(rest)?, None)),
                Some(_) => return Err("give a folder, file:///path or s3://bucket/prefix".into()),
            };
            if create && !folder.exists() {
                std::fs::create_dir_all(&folder)?;
            }
            let folder = folder.canonicalize()?;
            if !folder.is_dir() {
                return Err("it is a file, not a folder".into());
            }
            let store = Arc::new(LocalFileSystem::new_with_prefix(&folder)?.with_fsync(true));
            Ok(([store.clone(), store], Some(folder.into())))
        };
        match open() {
            Ok(([store, bulk], folder)) => Ok(Self { store, bulk, folder, location: Some(location.into()) }),
            Err(why) => Err(Error::Location { location: location.to_owned(), why: why.to_string() }),
        }
    }

    /// Makes a whole file appear at once, and durably.
    pub(crate) async fn publish(&self, path: &Path, content: Vec<u8>, mode: PutMode) -> Result<(), Error> {
        let published = if self.folder.is_some() {
            self.publish_by_renaming(path, content, mode).await
        } else {
            in_time(content.len() as u64, self.bulk.put_opts(path, content.into(), mode.into()))
                .await
                .map(drop)
        };
        published.map_err(|why| self.failed("write", path, why))
    }

    pub(crate) async fn fetch(&self, file: &DataFile) -> object_store::Result<Bytes> {
        in_time(file.object.size, async { self.bulk.get(&file.object.location).await?.bytes().await }).await
    }

    /// Fails if there is no table here and that may be a mistake: any prefix opens in a bucket, and
    /// so does a folder of other things.
    pub fn check_present(&self) -> Result<(), Error> {
        let listing = wait(self.store.list_with_delimiter(None))
            .map_err(|why| Error::storage(format!("list {self}"), why))?;
        let has_table = TableName::ALL.iter().any(|table| listing.common_prefixes.contains(&table.folder()));
        let is_new_folder =
            self.folder.is_some() && listing.common_prefixes.is_empty() && listing.objects.is_empty();
        if has_table || is_new_folder {
            return Ok(());
        }
        let why = "it holds no `outcomes`, `rejected` or `sources` table; is it mistyped?".to_owned();
        Err(Error::Location { location: self.to_string(), why })
    }

    /// The local store stages a file under a name that pyarrow and Spark would read. They skip a dot.
    async fn publish_by_renaming(
        &self,
        path: &Path,
        content: Vec<u8>,
        mode: PutMode,
    ) -> object_store::Result<()> {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let (folder, _) = path.as_ref().rsplit_once('/').unwrap_or_default();
        let (now, serial) = (Timestamp::now().micros(), SERIAL.fetch_add(1, Ordering::Relaxed));
        let staged = Path::from(format!("{folder}/.{now}-{}-{serial}{STAGED_MARK}", std::process::id()));
        self.store.put(&staged, content.into()).await?;
        let renamed = match mode {
            PutMode::Create => self.store.rename_if_not_exists(&staged, path).await,
            _ => self.store.rename(&staged, path).await,
        };
        if renamed.is_err() {
            // The rename's error is the one to report; expiry sweeps up what is left.
            let _ = self.store.delete(&staged).await;
        }
        renamed
    }

    /// The days that a table has folders for, earliest first.
    pub(crate) async fn days(&self, table: TableName) -> Result<Vec<Day>, Error> {
        let folder = table.folder();
        let listing = self.store.list_with_delimiter(Some(&folder)).await;
        let folders = listing.map_err(|why| self.failed("list", &folder, why))?.common_prefixes;
        let mut days: Vec<_> = folders.iter().filter_map(|path| day_of_folder(path.filename()?)).collect();
        days.sort();
        Ok(days)
    }

    /// Deletes files. One that is gone already is no error.
    pub(crate) async fn delete(&self, folder: &Path, paths: Vec<Path>) -> Result<(), Error> {
        let mut results = self.store.delete_stream(stream::iter(paths).map(Ok).boxed());
        while let Some(result) = results.next().await {
            match result {
                Ok(_) | Err(object_store::Error::NotFound { .. }) => {}
                Err(why) => return Err(self.failed("delete from", folder, why)),
            }
        }
        Ok(())
    }

    /// The data files under a table's or a day's folder, by day and stem.
    pub(crate) async fn list(&self, folder: &Path) -> Result<Vec<DataFile>, Error> {
        let files =
            self.store.list(Some(folder)).try_filter_map(async |object| Ok(DataFile::recognise(object)));
        let mut files: Vec<_> = files.try_collect().await.map_err(|why| self.failed("list", folder, why))?;
        files.sort_by(|a, b| (a.day, &a.stem).cmp(&(b.day, &b.stem)));
        Ok(files)
    }

    pub(crate) fn failed(&self, verb: &str, path: &Path, why: impl ToString) -> Error {
        Error::storage(format!("{verb} {path} in {self}"), why)
    }
}

impl fmt::Display for Tables {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.location.as_deref().unwrap_or("memory"))
    }
}

async fn in_time<T>(
    bytes: u64,
    transfer: impl Future<Output = object_store::Result<T>>,
) -> object_store::Result<T> {
    let patience = REQUEST_PATIENCE + Duration::from_secs(bytes / SLOWEST_BYTES_PER_S);
    tokio::time::timeout(patience, transfer).await.unwrap_or_else(|_| {
        let source = format!("{bytes} bytes took over {} s", patience.as_secs()).into();
        Err(object_store::Error::Generic { store: "tables", source })
    })
}

fn open_bucket(bucket_and_prefix: &str) -> Result<Stores, Box<dyn std::error::Error>> {
    let (bucket, prefix) = bucket_and_prefix.split_once('/').unwrap_or((bucket_and_prefix, ""));
    if bucket.is_empty() || !bucket.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
    {
        return Err("write it as s3://bucket/prefix".into());
    }
    let mut builder = AmazonS3Builder::from_env();
    let endpoint = [AmazonS3ConfigKey::S3Endpoint, AmazonS3ConfigKey::Endpoint]
        .iter()
        .find_map(|key| builder.get_config_value(key));
    if let Some(endpoint) = endpoint {
        match Url::parse(&endpoint).as_ref().map(Url::scheme) {
            Ok("https") => {}
            // Whoever names a plain HTTP endpoint means it, as with the AWS tools.
            Ok("http") => builder = builder.with_allow_http(true),
            _ => return Err("the S3 endpoint must be an http:// or https:// URL".into()),
        }
    }
    // The default is three minutes, which is longer than a worker may stay away from its group.
    let retry = RetryConfig { max_retries: 4, retry_timeout: REQUEST_PATIENCE, ..Default::default() };
    let connector = SpawnedReqwestConnector::new(IO.handle().clone());
    let builder = builder.with_bucket_name(bucket).with_retry(retry).with_http_connector(connector);
    let unhurried = builder.clone().with_config(AmazonS3ConfigKey::Client(ClientConfigKey::Timeout), "1day");
    let prefix = Path::parse(prefix)?;
    let open = |builder: AmazonS3Builder| {
        builder.build().map(|store| Arc::new(PrefixStore::new(store, prefix.clone())))
    };
    Ok([open(builder)?, open(unhurried)?])
}
